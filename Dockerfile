# One image for the client, the scheduler and the workers; see docs/docker.md.
FROM python:3.11-slim
ENV PATH=/opt/landalloc/bin:$PATH NUMBA_CACHE_DIR=/home/landalloc/.cache/numba
COPY pyproject.toml constraints.txt README.md /src/
COPY conf /src/conf
COPY landalloc_core /src/landalloc_core
COPY pipeline /src/pipeline
RUN python -m venv /opt/landalloc \
 && /opt/landalloc/bin/pip install -q --no-cache-dir -c /src/constraints.txt uv \
 && /opt/landalloc/bin/uv pip install -q --no-cache --compile-bytecode \
    --python /opt/landalloc/bin/python -c /src/constraints.txt "/src[s3]"
# The base has no bytecode for the standard library, and the user below could not save any.
RUN cd "$(python -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')" \
 && python -m compileall -q -x '/(tests?|site-packages)/' .
RUN useradd --create-home --uid 1000 landalloc && install -d -o landalloc /home/landalloc/outputs
USER landalloc
WORKDIR /home/landalloc
CMD ["landalloc", "sweep"]
