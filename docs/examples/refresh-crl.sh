#!/bin/sh
# Usage: refresh-crl.sh https://ca.example.com/v1/crl [ROOT_CRL_URL]
# Run it every few minutes in the folder that has root.crt. Without ROOT_CRL_URL, the folder must also have root.crl.
# It makes crl.pem, for nginx's ssl_crl. If anything fails, the last good crl.pem stays.
set -eu
fail() {
  echo "$1" >&2
  exit 1
}
fetch() { curl --fail --silent --show-error --max-time 30 "$1" -o "$2"; }
work=$(mktemp -d ./refresh.XXXXXX)
trap 'rm -rf "$work"' EXIT

if [ $# -gt 1 ]; then fetch "$2" "$work/root"; else cp root.crl "$work/root"; fi
openssl crl -in "$work/root" -out "$work/all" 2>/dev/null || openssl crl -inform DER -in "$work/root" -out "$work/all"
# This checks the signature and the dates of the root's CRL.
openssl verify -crl_check -CRLfile "$work/all" -CAfile root.crt root.crt >/dev/null ||
  fail "The root's CRL has expired, or root.crt did not sign it"

# nginx would trust any certificate in its ssl_crl file, so only what parses as a CRL is copied.
fetch "$1?format=pem" "$work/fetched"
awk -v folder="$work" '/^-----BEGIN/ { close(file); file = folder "/part." ++count } file { print >file }' "$work/fetched"
for part in "$work"/part.*; do
  openssl crl -in "$part" >>"$work/all" 2>/dev/null || fail "$1 gave something other than CRLs"
done
mv "$work/all" crl.pem
