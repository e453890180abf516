// Finds the region and the URL of a KMS key, from its config and its ARN.

import { readKmsArn, type SettingsOf } from "../../src/config/index.ts";

const PARTITIONS = [
  { name: "aws-cn", regionPrefix: "cn-", domain: "amazonaws.com.cn" },
  { name: "aws-us-gov", regionPrefix: "us-gov-", domain: "amazonaws.com" },
  { name: "aws-eusc", regionPrefix: "eusc-", domain: "amazonaws.eu" },
  { name: "aws-iso", regionPrefix: "us-iso-", domain: "c2s.ic.gov" },
  { name: "aws-iso-b", regionPrefix: "us-isob-", domain: "sc2s.sgov.gov" },
  { name: "aws-iso-e", regionPrefix: "eu-isoe-", domain: "cloud.adc-e.uk" },
  { name: "aws-iso-f", regionPrefix: "us-isof-", domain: "csp.hci.ic.gov" },
  { name: "aws", regionPrefix: "", domain: "amazonaws.com" },
];

export function locateKey(settings: SettingsOf<"aws_kms">): { region: string; endpoint: string } {
  const arn = readKmsArn(settings.key_id);
  // The config's validation has made sure that one of the two is there.
  const region = (settings.region ?? arn?.region) as string;
  if (settings.endpoint) return { region, endpoint: settings.endpoint };
  if (arn && arn.region !== region)
    throw new Error(`region is ${region}, but the ARN in key_id is of a key in ${arn.region}. Leave region out`);
  const partition = PARTITIONS.find(({ name, regionPrefix }) =>
    arn ? name === arn.partition : region.startsWith(regionPrefix),
  );
  if (!partition) throw new Error(`Kedge does not know the URLs of the partition ${arn?.partition}, so give endpoint`);
  return { region, endpoint: `https://kms.${region}.${partition.domain}/` };
}
