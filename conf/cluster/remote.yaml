# A Dask scheduler that is already running.
address: null            # tcp://HOST:8786 or tls://HOST:8786
scheduler_file: null     # in place of the address
tls_ca: null
tls_cert: null
tls_key: null            # null if the certificate's file holds the key too
wait: 60                 # seconds to wait for a worker, or for a lost connection to come back
