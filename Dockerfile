# scripts/check-image.ts follows these steps without a container engine, and refuses any that it does not know.
FROM node:24-bookworm-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY scripts/bundle scripts/bundle
COPY src src
RUN npm run build && chmod +x dist/cli/main.js && mkdir bin && ln -s ../dist/cli/main.js bin/portico
RUN find dist -name '*.d.ts' -delete && find dist -type d -empty -delete

FROM node:24-bookworm-slim AS dependencies
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund
# Types, source maps and manuals are most of the dependencies' size. Their licences stay.
RUN rm -rf node_modules/@types && find node_modules -type f -regextype posix-extended \
  -regex '.*[.](map|[cm]?ts|md)' ! -iname '*licen[cs]e*' ! -iname 'notice*' -delete

# The base of Node's image, without npm, Yarn and the headers.
FROM debian:bookworm-slim
COPY --from=dependencies /usr/local/bin/node /usr/local/bin/node
COPY --from=dependencies /usr/local/LICENSE /usr/local/share/doc/node/LICENSE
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
