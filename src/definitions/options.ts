import type { OptionDefinition } from './types';

export const GLOBAL_OPTIONS: readonly OptionDefinition[] = [
  { flags: '--passphrase-file <file>', summary: 'read the passphrase from a file' },
  { flags: '--profile <profile>', summary: 'use another vault on this machine' },
  { flags: '--offline', summary: 'skip the remote stores' },
  { flags: '--strict', summary: 'exit 5 if a store was missed' },
  { flags: '--allow-http', summary: 'accept plain http to another machine' },
];

export const JSON_OUTPUT: OptionDefinition = { flags: '--json', summary: 'print JSON' };
export const CLIP: OptionDefinition = {
  flags: '-c, --clip',
  summary: 'copy to the clipboard for 45 s; print nothing',
};
export const NEW_PASSPHRASE: OptionDefinition = {
  flags: '--new-passphrase-file <file>',
  summary: 'read the new passphrase from a file',
};

export const BUCKET_PLACE: readonly OptionDefinition[] = [
  { flags: '--region <region>', summary: "the bucket's region, such as us-west-004" },
  { flags: '--endpoint <url>', summary: "an S3 endpoint other than the region's own" },
];

export const STORE_OPTIONS: readonly OptionDefinition[] = [
  { flags: '--server <url>', summary: 'a companion server' },
  { flags: '--token-file <file>', summary: "read the server's bearer token from a file" },
  { flags: '--bucket <bucket>', summary: 'a Backblaze B2 or other S3 bucket' },
  ...BUCKET_PLACE,
  { flags: '--discover-bucket', summary: "take the bucket's settings from the server's page" },
];

/** The spellings of a flag, and the key under which commander files its value. */
export function describeFlags({ flags }: OptionDefinition): {
  spellings: string[];
  key: string;
  takesValue: boolean;
} {
  const spellings = flags.split(/,? /).filter((word) => word.startsWith('-'));
  const long = (spellings.at(-1) ?? '').replace(/^--(no-)?/, '');
  return {
    spellings,
    key: long.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()),
    takesValue: flags.includes('<'),
  };
}
