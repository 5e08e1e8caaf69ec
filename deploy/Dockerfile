# Build from the root of the repository: docker build --file deploy/Dockerfile .
FROM python:3.11.13-slim-bookworm AS base

FROM base AS build
COPY . /source
RUN python -m venv /opt/turbotwin \
    && /opt/turbotwin/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM base
RUN groupadd --gid 10001 turbotwin \
    && useradd --uid 10001 --gid 10001 --no-create-home --shell /usr/sbin/nologin turbotwin \
    && install --directory --owner turbotwin --group turbotwin --mode 750 /var/lib/turbotwin /var/cache/turbotwin
COPY --from=build /opt/turbotwin /opt/turbotwin
# Kernels are compiled for the processor that runs them, so not while the image is built.
ENV PATH=/opt/turbotwin/bin:$PATH NUMBA_CACHE_DIR=/var/cache/turbotwin
USER 10001:10001
WORKDIR /etc/turbotwin
VOLUME ["/var/lib/turbotwin", "/var/cache/turbotwin"]
ENTRYPOINT ["twin"]
CMD ["run", "/etc/turbotwin/plant.toml", "--state", "/var/lib/turbotwin"]
