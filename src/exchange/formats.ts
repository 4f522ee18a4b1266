/** The names for `import --format`. Apart from the importers, which only an import loads. */
export const IMPORT_FORMATS = [
  'bitwarden',
  'keepass',
  '1password',
  'lastpass',
  'chrome',
  'firefox',
  'apple',
  'protonpass',
  'dashlane',
  'enpass',
  'keeper',
  'roboform',
  'passman',
  'aegis',
  '2fas',
  'pass',
  'pwm',
  'csv',
] as const;

export type ImportFormat = (typeof IMPORT_FORMATS)[number];
