# scripts/check-image.ts follows these steps without a container engine, and refuses any that it does not know.
FROM node:24-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts/bundle scripts/bundle
COPY src src
RUN npm run build && chmod +x dist/cli/main.js && mkdir bin && ln -s ../dist/cli/main.js bin/portico

FROM node:24-slim AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:24-slim
WORKDIR /app
ENV NODE_ENV=production PATH=/app/bin:$PATH
COPY --from=dependencies /app/node_modules node_modules
COPY package.json LICENSE ./
COPY --from=build /app/dist dist
COPY --from=build /app/bin bin
# A number, so that the kubelet can tell that it is not root.
USER 1000:1000
EXPOSE 9080 9443 9091
# With no shell between, Portico is process 1 and gets the signals.
ENTRYPOINT ["portico"]
CMD ["serve"]
