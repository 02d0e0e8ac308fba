FROM python:3.11-slim AS base

WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY service service
COPY clients clients
RUN pip install --no-cache-dir --constraint constraints.txt . \
    && useradd --create-home --uid 1000 tilecast \
    && install -d -o tilecast /data

# Emulated headsets that decode video. PyAV's wheels carry GPL codecs, so the service's image goes without.
FROM base AS headsets
RUN pip install --no-cache-dir --constraint constraints.txt av
USER tilecast
WORKDIR /data

FROM base AS service
USER tilecast
WORKDIR /data
# Kernels are cached for the CPU that builds the image. On another, they compile at the first start.
RUN python -c "from tilecast.engine import warm_up; warm_up()"

EXPOSE 8000
CMD ["tilecast", "serve"]
