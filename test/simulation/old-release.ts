// The vault code of 0.1.0. bundle.mjs takes these modules from the repository's history.
export { entryCodec } from 'released:vault/entry-document';
export * as operations from 'released:vault/operations';
export { survey } from 'released:vault/survey';
export { Vault } from 'released:vault/vault';
export { viewOf } from 'released:vault/view';
