# Build from the project's root: docker build -f services/feed/Dockerfile .
FROM python:3.13 AS build
COPY pyproject.toml setup.py constraints.txt README.md /source/
COPY fou_stream /source/fou_stream
RUN python -m venv /opt/fou-stream \
    && /opt/fou-stream/bin/pip install --no-cache-dir -c /source/constraints.txt /source

FROM python:3.13-slim
COPY --from=build /opt/fou-stream /opt/fou-stream
COPY services/feed/config.toml /etc/fou-stream/config.toml
USER 10001:10001
ENTRYPOINT ["/opt/fou-stream/bin/fou-stream"]
CMD ["replay", "--demo", "--batch", "100", "--config", "/etc/fou-stream/config.toml"]
