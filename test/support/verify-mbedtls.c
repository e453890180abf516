// Verifies a certificate with Mbed TLS. Usage: verify-mbedtls ROOT LEAF_AND_INTERMEDIATES
#include <mbedtls/x509_crt.h>
#include <stdio.h>

int main(int count, char **files) {
  mbedtls_x509_crt root, chain;
  uint32_t flags = 0;
  mbedtls_x509_crt_init(&root);
  mbedtls_x509_crt_init(&chain);
  if (count != 3 || mbedtls_x509_crt_parse_file(&root, files[1]) || mbedtls_x509_crt_parse_file(&chain, files[2])) {
    puts("a certificate cannot be parsed");
    return 1;
  }
  if (mbedtls_x509_crt_verify(&chain, &root, NULL, NULL, &flags, NULL, NULL)) {
    printf("verification failed with the flags %x\n", flags);
    return 1;
  }
  return 0;
}
