import { type InitCaOptions, initCa } from "../ca/init-ca.ts";
import { Exit } from "../system/exit.ts";

export async function run(options: InitCaOptions): Promise<number> {
  await initCa(options);
  return Exit.pass;
}
