import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

const forbidImports = (...folders) => ({
  'no-restricted-imports': [
    'error',
    { patterns: [{ regex: `^\\.\\./(${folders.join('|')})\\b`, message: 'Imports run one way.' }] },
  ],
  'no-restricted-properties': [
    'error',
    { object: 'process', property: 'stdout' },
    { object: 'process', property: 'stderr' },
  ],
});
const outerLayers = ['commands', 'context', 'terminal', 'agent', 'home', 'exchange', 'server'];

export default defineConfig(
  { ignores: ['dist'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['test/**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }],
    },
  },
  { files: ['src/stores/**'], rules: forbidImports(...outerLayers, 'vault') },
  {
    files: ['src/vault/**'],
    rules: {
      ...forbidImports(...outerLayers),
      'no-restricted-syntax': ['error', 'MemberExpression[object.name=process][property.name=env]'],
    },
  },
);
