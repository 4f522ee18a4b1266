import { renameSync, rmSync } from 'node:fs';
import { Command } from '@commander-js/extra-typings';
import { findBrowsers, isThere } from './shared/browsers';
import { defineCommand } from './shared/define';

const syntax = new Command('browser uninstall').description('undo `browser install`');

export const browserUninstallCommand = defineCommand(syntax, {
  examples: ['pwm browser uninstall'],
  run({ terminal, environment }) {
    for (const { label, manifest, launcher, displaced, owner } of findBrowsers(environment)) {
      // A host that was installed after pwm stays.
      const putsBack = owner !== 'other' && isThere(displaced);
      if (putsBack) renameSync(displaced, manifest);
      else if (owner === 'pwm') rmSync(manifest);
      rmSync(launcher, { force: true });
      if (putsBack || owner === 'pwm')
        terminal.printLines([`${label}: ${putsBack ? 'put back the earlier host' : 'removed'}`]);
    }
  },
});
