import { Crypto } from "@peculiar/webcrypto";

globalThis.providerUnderTest = new Crypto();
