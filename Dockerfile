ARG NODE_IMAGE=node:24-bookworm-slim

FROM ${NODE_IMAGE} AS build
WORKDIR /app
COPY package.json package-lock.json ./
# Every native module comes prebuilt, so no install script has to run.
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY . .
RUN npm run build

# The app of docker-compose.yml. It needs Express, which yrelay itself does not.
FROM build AS demo
USER 1000:1000
CMD ["node", "deploy/compose/demo.js"]

FROM ${NODE_IMAGE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
# Yjs is a peer, but npm would omit it with the development dependencies, where it is listed too.
# OpenTelemetry and MongoDB's driver are optional peers, which nobody could add to a finished image.
RUN node --eval "const manifest = require('./package.json'); \
    for (const [name, range] of Object.entries(manifest.devDependencies)) \
      if (name.startsWith('@opentelemetry/') || name === 'mongodb') { manifest.dependencies[name] = range; delete manifest.peerDependencies[name] } \
    fs.writeFileSync('package.json', JSON.stringify(manifest))" \
  && npm pkg delete devDependencies \
  && npm install --ignore-scripts --no-audit --no-fund \
  && rm -rf node_modules/@photostructure/sqlite/src node_modules/@photostructure/sqlite/prebuilds/darwin-* \
    node_modules/@photostructure/sqlite/prebuilds/win32-* \
  && find node_modules -type f \( -name '*.map' -o -name '*.d.ts' \) -delete

FROM ${NODE_IMAGE}
WORKDIR /app
COPY --from=dependencies /app/node_modules node_modules
COPY package.json LICENSE ./
COPY --from=build /app/dist dist
RUN ln -s /app/dist/cli/main.js /usr/local/bin/yrelay && install -d -o 1000 -g 1000 /data
ENV NODE_ENV=production DATA_DIR=/data METRICS_PORT=9464
# Left to itself, glibc keeps freed blocks of up to 32 MiB, so a process would stay large after a fold.
ENV MALLOC_MMAP_THRESHOLD_=262144
# The user `node`, as a number, which Kubernetes needs to tell that it is not root.
USER 1000:1000
EXPOSE 3002 9464
# A worker listens only on METRICS_PORT. Not /readyz: a restart does not mend Redis or the store.
HEALTHCHECK --interval=10s --timeout=5s --start-period=10s \
  CMD ["node", "--eval", "fetch(`http://127.0.0.1:${Number(process.env.YRELAY_METRICS_PORT) || process.env.METRICS_PORT}/healthz`).then(({ ok }) => process.exit(ok ? 0 : 1))"]
# With no shell or npm in between, SIGTERM reaches yrelay.
ENTRYPOINT ["yrelay"]
