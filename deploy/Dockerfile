# One image for the scheduler, the workers and the command. From the root of the checkout:
#   docker build -f deploy/Dockerfile -t dqtree:local .
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/dqtree && /opt/dqtree/bin/pip install --no-cache-dir "/source[s3]"

FROM python:3.12-slim
COPY --from=build /opt/dqtree /opt/dqtree
RUN useradd --uid 10001 --user-group --no-log-init --home-dir /tmp dqtree
# Kernels are compiled for the CPU that runs them, so the image holds none.
ENV PATH=/opt/dqtree/bin:$PATH \
    HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/kernels
USER 10001:10001
WORKDIR /tmp
CMD ["dqtree", "--help"]
