ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md ./
COPY scenarios scenarios
COPY tsctsf tsctsf
RUN python3 -m venv /opt/tsctsf \
    && /opt/tsctsf/bin/pip install --no-cache-dir --constraint constraints.txt . \
    && /opt/tsctsf/bin/pip uninstall --yes pip setuptools

FROM ${BASE_IMAGE}
# Group 0 may write too, for platforms that run a container under a user id of their choosing.
RUN useradd --uid 10001 --gid 0 --no-create-home --shell /usr/sbin/nologin tsctsf \
    && install --directory --owner 10001 --group 0 --mode 0770 /data \
    && touch /etc/tsctsf.yaml
COPY --from=build /opt/tsctsf /opt/tsctsf
ENV PATH=/opt/tsctsf/bin:/usr/local/bin:/usr/bin:/bin \
    TSCTSF_HOST=0.0.0.0 \
    TSCTSF_CONFIG=/etc/tsctsf.yaml
USER 10001
WORKDIR /data
VOLUME /data
# A relay needs its own port published, for both UDP and TCP.
EXPOSE 7777
HEALTHCHECK --interval=15s --timeout=5s --start-period=30s \
    CMD ["python", "-m", "tsctsf.cli.health"]
ENTRYPOINT ["tsctsf"]
CMD ["serve"]
