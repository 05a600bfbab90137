# One image for the client, the scheduler and the workers; see docs/docker.md.
FROM python:3.11-slim
ENV PATH=/opt/landalloc/bin:$PATH NUMBA_CACHE_DIR=/home/landalloc/.cache/numba
COPY pyproject.toml constraints.txt README.md /src/
COPY conf /src/conf
COPY landalloc_core /src/landalloc_core
COPY pipeline /src/pipeline
RUN python -m venv /opt/landalloc \
 && /opt/landalloc/bin/pip install -q --no-cache-dir -c /src/constraints.txt uv \
 && /opt/landalloc/bin/uv pip install -q --no-cache --python /opt/landalloc/bin/python -c /src/constraints.txt /src
RUN useradd --create-home --uid 1000 landalloc && install -d -o landalloc /home/landalloc/outputs
USER landalloc
WORKDIR /home/landalloc
CMD ["landalloc", "sweep"]
