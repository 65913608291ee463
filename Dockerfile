# This image has never been built. It runs the same set-up script as the tests do.
FROM debian:12-slim

COPY . /opt/harness
RUN bash /opt/harness/scripts/setup.sh \
    && /opt/harness/.venv/bin/python -m compileall -q /opt/harness/harness \
    && rm -rf /var/lib/apt/lists/* /root/.cache
ENV PATH=/opt/harness/.venv/bin:$PATH LANG=C.UTF-8
RUN harness doctor

WORKDIR /work
ENTRYPOINT ["harness"]
CMD ["replicate"]
