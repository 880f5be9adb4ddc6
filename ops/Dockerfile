# From the repository's root: docker build --file ops/Dockerfile --tag cumpana .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml requirements.lock README.md ./
COPY schemas schemas
COPY handlers handlers
COPY infra infra
COPY streams streams
COPY ops ops
RUN python -m venv /opt/cumpana && /opt/cumpana/bin/pip install --no-cache-dir --constraint requirements.lock .

FROM python:3.11-slim
COPY --from=build /opt/cumpana /opt/cumpana
RUN useradd --create-home cumpana
USER cumpana
ENV PATH=/opt/cumpana/bin:$PATH
ENTRYPOINT ["cumpana"]
CMD ["--help"]
