import { squareRoot, toBigInt } from "../base/index.ts";
import { defineValidator, type Finding } from "../validator-api/index.ts";

const SMALL_PRIME_BOUND = 752; // The bound of the CA/Browser Forum's Baseline Requirements, section 6.1.6.
const ROCA_PRIME_BOUND = 167;
const FERMAT_ROUNDS = 100;

const SMALL_PRIMES: number[] = [];
for (let candidate = 2; candidate < SMALL_PRIME_BOUND; candidate++) {
  if (SMALL_PRIMES.every((prime) => candidate % prime !== 0)) SMALL_PRIMES.push(candidate);
}

function isPowerOf65537(residue: number, prime: number): boolean {
  let power = 1;
  do {
    if (power === residue) return true;
    power = (power * 65537) % prime;
  } while (power !== 1);
  return false;
}

/** The flawed generator (CVE-2017-15361) makes moduli that are a power of 65537 modulo each of the first primes. */
function hasRocaFingerprint(modulus: bigint): boolean {
  return SMALL_PRIMES.every(
    (prime) => prime > ROCA_PRIME_BOUND || isPowerOf65537(Number(modulus % BigInt(prime)), prime),
  );
}

/** A few cheap remainders rule out most non-squares, which avoids computing the square root. */
function isSquare(value: bigint): boolean {
  const couldBe = (modulus: number): boolean => {
    const remainder = Number(value % BigInt(modulus));
    for (let root = 0; root <= modulus / 2; root++) if ((root * root) % modulus === remainder) return true;
    return false;
  };
  return [64, 63, 65, 11, 17, 19, 23, 29, 31].every(couldBe) && squareRoot(value) ** 2n === value;
}

/** Uses Fermat's factoring method. If the two primes are close, then n = a² − b² for some a just above √n. */
function hasClosePrimes(modulus: bigint): boolean {
  let a = squareRoot(modulus - 1n) + 1n;
  let difference = a * a - modulus;
  for (let round = 0; round < FERMAT_ROUNDS; round++) {
    if (isSquare(difference)) return true;
    difference += 2n * a + 1n;
    a++;
  }
  return false;
}

export const weakKeys = defineValidator({
  title: "Key strength",
  description: "Refuses RSA keys with a small exponent, a small factor, the ROCA fingerprint or primes that are close.",
  needs: [],
  validate({ csr: { publicKey } }): Finding[] {
    if (!publicKey.rsa) return [];
    const modulus = toBigInt(publicKey.rsa.modulus);
    const exponent = toBigInt(publicKey.rsa.exponent);
    const factor = SMALL_PRIMES.find((prime) => modulus % BigInt(prime) === 0n);
    const findings: Finding[] = [];
    const add = (code: string, message: string): void => {
      findings.push({
        code,
        field: "publicKey",
        value: publicKey.name,
        message,
        fix: "Make a new key, with a current tool",
      });
    };
    if (exponent < 65537n) add("small_exponent", `The RSA exponent is ${exponent}, under 65537`);
    if (factor) add("small_factor", `The RSA modulus is divisible by ${factor}`);
    if (hasRocaFingerprint(modulus))
      add("roca", "The RSA key has the ROCA fingerprint (CVE-2017-15361), so it can be factored");
    if (!factor && hasClosePrimes(modulus))
      add("close_primes", "The RSA key's primes are so close that it can be factored");
    return findings;
  },
  summarize: () => ["RSA keys with a known weakness are refused."],
});
