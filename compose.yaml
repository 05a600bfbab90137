# docker compose up -d --scale worker=4 && docker compose run --rm client
# Whoever can reach the scheduler can run code on it, so its port is published on loopback only.
x-image: &image
  build: .
  image: landalloc
  init: true

services:
  scheduler:
    <<: *image
    command: dask scheduler --host scheduler --port 8786 --no-dashboard --dashboard-address 127.0.0.1:0
    ports: ["127.0.0.1:8786:8786"]
  worker:
    <<: *image
    command: dask worker tcp://scheduler:8786 --nthreads 1 --no-dashboard --dashboard-address 127.0.0.1:0
    depends_on: [scheduler]
  client:
    <<: *image
    command: landalloc sweep
    environment:
      LANDALLOC_CLUSTER: cluster=remote cluster.address=tcp://scheduler:8786
    profiles: [client]
    depends_on: [worker]
    volumes: ["outputs:/home/landalloc/outputs"]

volumes:
  outputs:
