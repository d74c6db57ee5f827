#!/bin/sh
# Makes the certificates of one cluster: ca.pem, and ROLE.pem and ROLE.key for each role.
set -eu

fail() {
    printf 'make-certificates.sh: %s\n' "$1" >&2
    exit "$2"
}

case $# in 1 | 2) ;; *) fail 'usage: make-certificates.sh NEW_FOLDER [DAYS]' 2 ;; esac
days=${2:-365}
case $days in *[!0-9]* | 0*) fail 'DAYS must be a whole number above 0' 2 ;; esac
case $1 in /*) folder=$1 ;; *) folder=./$1 ;; esac
command -v openssl >/dev/null || fail 'openssl is not installed' 1
[ ! -e "$folder" ] || fail "$1 exists; name a new folder" 1

umask 077
mkdir -p "$folder"
cd "$folder"
# Without its key the authority can never sign for anyone else.
trap 'rm -f ca.key ca.srl request.csr openssl.cnf' EXIT

# dask checks the authority and not the host name. Each role both calls and is called.
cat >openssl.cnf <<'END'
[req]
distinguished_name = name
[name]
[authority]
basicConstraints = critical, CA:TRUE, pathlen:0
keyUsage = critical, keyCertSign
subjectKeyIdentifier = hash
[member]
basicConstraints = critical, CA:FALSE
keyUsage = critical, digitalSignature
extendedKeyUsage = serverAuth, clientAuth
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
END

quietly() {
    said=$(openssl "$@" 2>&1) || fail "$said" 1
}

for name in ca scheduler worker client; do
    quietly genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out "$name.key"
done
quietly req -new -x509 -sha256 -config openssl.cnf -extensions authority -days "$days" \
    -key ca.key -subj '/CN=dqtree authority' -out ca.pem
for role in scheduler worker client; do
    quietly req -new -config openssl.cnf -key "$role.key" -subj "/CN=dqtree $role" -out request.csr
    quietly x509 -req -sha256 -in request.csr -CA ca.pem -CAkey ca.key -CAserial ca.srl -CAcreateserial \
        -extfile openssl.cnf -extensions member -days "$days" -out "$role.pem"
done
