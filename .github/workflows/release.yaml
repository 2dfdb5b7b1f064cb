# Publishes the image, the chart and the npm package of a tag such as v0.1.0. See docs/contributing.md.
name: release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    container:
      image: node:20-bookworm
      # The tests make network and mount namespaces.
      options: --privileged
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: The tag is the package's version
        run: test "$GITHUB_REF_NAME" = "v$(node -p "require('./package.json').version")"
      - uses: actions/setup-go@v6
        with:
          go-version: stable
          cache: false
      - run: .ci/run

  image:
    needs: check
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      packages: write
      id-token: write
      attestations: write
    outputs:
      repository: ${{ steps.name.outputs.repository }}
      digest: ${{ steps.push.outputs.digest }}
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - id: name
        run: |
          echo "repository=ghcr.io/${GITHUB_REPOSITORY_OWNER,,}/portico-ingress" >> "$GITHUB_OUTPUT"
          echo "version=${GITHUB_REF_NAME#v}" >> "$GITHUB_OUTPUT"
      - uses: docker/setup-qemu-action@v3
      - uses: docker/setup-buildx-action@v3
      - uses: docker/login-action@v3
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - id: push
        uses: docker/build-push-action@v6
        with:
          context: .
          platforms: linux/amd64,linux/arm64
          tags: ${{ steps.name.outputs.repository }}:${{ steps.name.outputs.version }}
          labels: org.opencontainers.image.source=${{ github.server_url }}/${{ github.repository }}
          provenance: mode=max
          sbom: true
          push: true
      - uses: actions/attest-build-provenance@v3
        with:
          subject-name: ${{ steps.name.outputs.repository }}
          subject-digest: ${{ steps.push.outputs.digest }}
          push-to-registry: true

  chart:
    needs: image
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      packages: write
      id-token: write
      attestations: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: azure/setup-helm@v4
      # Helm reads Docker's credentials.
      - uses: docker/login-action@v3
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - id: push
        env:
          IMAGE: ${{ needs.image.outputs.repository }}
        shell: bash
        run: |
          charts="ghcr.io/${GITHUB_REPOSITORY_OWNER,,}/charts"
          sed -i "s|repository: portico-ingress$|repository: $IMAGE|" charts/portico/values.yaml
          helm template charts/portico | grep -F "$IMAGE:"
          helm package charts/portico --destination packaged
          helm push packaged/*.tgz "oci://$charts" 2>&1 | tee pushed.txt
          echo "name=$charts/portico" >> "$GITHUB_OUTPUT"
          echo "digest=$(sed -n 's/^Digest: //p' pushed.txt)" >> "$GITHUB_OUTPUT"
      - uses: actions/attest-build-provenance@v3
        with:
          subject-name: ${{ steps.push.outputs.name }}
          subject-digest: ${{ steps.push.outputs.digest }}
          push-to-registry: true

  npm:
    needs: image
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      id-token: write
      attestations: write
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          package-manager-cache: false
      - run: |
          npm ci --ignore-scripts
          npm sbom --omit=dev --sbom-format=spdx > sbom.spdx.json
          # npm checks the provenance against this.
          npm pkg set repository.type=git "repository.url=git+$GITHUB_SERVER_URL/$GITHUB_REPOSITORY.git"
          npm pack
      - uses: actions/attest-sbom@v3
        with:
          subject-path: portico-ingress-*.tgz
          sbom-path: sbom.spdx.json
      # There is no token: the package names this workflow as its trusted publisher.
      - run: npm publish ./portico-ingress-*.tgz --provenance --access public
