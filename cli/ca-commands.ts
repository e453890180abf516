// Declares the commands that make a CA and rotate it.

import { type Command, Option } from "commander";
import { addCommand, configOption } from "./command-parts.ts";

function withIntermediateOptions(command: Command): Command {
  return command
    .addOption(configOption())
    .option("--ca <name>", "the signing_ca that it is for (default: the only one that signs)")
    .option("--public-key <file>", "certify this key, which is in an HSM or KMS, in place of making one")
    .option("--crl-url <url>", "where you will publish the root's CRL, for the intermediate to name");
}

const NO_IP_CONSTRAINTS = "for strongSwan 5.9.8; a stolen key can then sign for any IP address";
const NON_CRITICAL = "for Mbed TLS; a client that does not support name constraints then ignores them";

export function addCaCommands(ca: Command): void {
  withIntermediateOptions(
    addCommand(
      ca,
      "init",
      "Make an offline root, and an online intermediate that is constrained to the policy's names.",
      ['kedge ca init --name "Acme"', 'KEDGE_ROOT_PASSPHRASE=... kedge ca init --name "Acme" --root /media/usb/root'],
      () => import("./commands/ca-init.ts"),
    ),
  )
    .option("--name <text>", 'whose CA it is, for its subject (default: "Kedge")')
    .option("--out <folder>", "where to write the intermediate", "ca")
    .option("--root <folder>", "where the root is, or is to be made (default: --out)")
    .option("--days <number>", "the intermediate's validity (default: 180)")
    .option("--no-ip-constraints", NO_IP_CONSTRAINTS)
    .option("--non-critical-constraints", NON_CRITICAL);

  withIntermediateOptions(
    addCommand(
      ca,
      "rotate",
      "Make a new intermediate, point the config at it, and renew the root's CRL. The name, validity, CRL URL and kind of constraints stay as they were unless a flag changes them.",
      ["kedge ca rotate --root ca", "kedge ca rotate --root /media/usb/root --compromised"],
      () => import("./commands/ca-rotate.ts"),
    ).requiredOption("--root <folder>", "the folder with root.crt, root.key and root.crl"),
  )
    .option("--compromised", "also revoke the old intermediate in the root's CRL")
    .option("--key-id <id>", "with --public-key, the new key's key_id, or its key_label if the CA has one")
    .option("--name <text>", "whose CA it is, for its subject")
    .option("--out <folder>", "where to write the intermediate (default: beside the old one)")
    .option("--days <number>", "the intermediate's validity")
    .option("--ip-constraints", "constrain IP addresses again")
    .option("--no-ip-constraints", NO_IP_CONSTRAINTS)
    .addOption(
      new Option("--critical-constraints", "make the constraints critical again").conflicts("nonCriticalConstraints"),
    )
    .option("--non-critical-constraints", NON_CRITICAL);
}
