ARG BASE=python:3.11-slim

FROM $BASE AS packages
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY service service
COPY clients clients
# CVXPY brings three solvers that Tilecast never calls, and the scientific packages bring their own tests.
RUN python -m venv /opt/tilecast \
    && /opt/tilecast/bin/pip install --quiet --no-cache-dir --constraint constraints.txt . \
    && /opt/tilecast/bin/pip uninstall --quiet --yes scs osqp highspy \
    && find /opt/tilecast -type d -name tests -prune -exec rm -r {} +

FROM $BASE AS base
COPY --from=packages /opt/tilecast /opt/tilecast
ENV PATH=/opt/tilecast/bin:$PATH
RUN useradd --create-home --uid 1000 tilecast && install -d -o tilecast /data
WORKDIR /data

# Emulated headsets that decode video. PyAV's wheels carry GPL codecs, so the service's image goes without.
FROM base AS headsets
COPY constraints.txt /tmp/
RUN pip install --no-cache-dir --constraint /tmp/constraints.txt av
USER tilecast

FROM base AS service
USER tilecast
# Kernels are cached for the CPU that builds the image. On another, they compile at the first start.
RUN python -c "from tilecast.engine import warm_up; warm_up()"

EXPOSE 8000
CMD ["tilecast", "serve"]
