# Build from the project's root: docker build -f services/Dockerfile .
# That gives the worker's image; --target feed gives that of the demo's feed.
FROM python:3.13 AS build
COPY pyproject.toml setup.py constraints.txt README.md /source/
COPY scripts/declarations.py /source/scripts/
COPY fou_stream /source/fou_stream
RUN python -m venv /opt/fou-stream \
    && /opt/fou-stream/bin/pip install --no-cache-dir -c /source/constraints.txt "/source[fast]"

FROM python:3.13-slim AS program
COPY --from=build /opt/fou-stream /opt/fou-stream
COPY services/config.toml /etc/fou-stream/config.toml
USER 10001:10001
ENTRYPOINT ["/opt/fou-stream/bin/fou-stream"]

FROM program AS feed
CMD ["replay", "--demo", "--batch", "100", "--config", "/etc/fou-stream/config.toml"]

FROM program AS estimator
# Inside a container, loopback would hide the metrics from Prometheus. A config overrides this.
ENV FOU_STREAM_DEFAULT_LISTEN=0.0.0.0:9464
EXPOSE 9464
HEALTHCHECK CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/healthz')"]
CMD ["serve", "--config", "/etc/fou-stream/config.toml"]
