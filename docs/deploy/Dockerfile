# From the root of the repository:
#   docker build -f docs/deploy/Dockerfile --build-arg VERSION="$(git describe --tags --always)" -t permsync .
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=
RUN CGO_ENABLED=0 go build -trimpath -buildvcs=false \
    -ldflags "-s -w -X github.com/permsync/permsync/internal/version.described=$VERSION" \
    -o /out/permsync ./cmd/permsync

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /out/permsync /permsync
USER 65532:65532
EXPOSE 9187
ENTRYPOINT ["/permsync"]
CMD ["serve", "--listen", ":9187"]
