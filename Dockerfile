FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY tsconfig.json ./
COPY client-lib client-lib
COPY dns dns
COPY gateway gateway
COPY README.md ./
COPY docs docs
RUN npm run build && rm -rf node_modules && npm ci --omit=dev --ignore-scripts

FROM node:24-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY docker/health.js ./
RUN ln -s /app/dist/gateway/cli/main.js /usr/local/bin/browseraccess && install -d -o node -g node -m 700 /data

ENV NODE_ENV=production BA_BIND=0.0.0.0 BA_DATA_DIR=/data
USER node
VOLUME /data
EXPOSE 8080 8443 8053 8053/udp
HEALTHCHECK --interval=10s --timeout=5s --start-period=20s CMD ["node", "health.js"]
ENTRYPOINT ["browseraccess"]
