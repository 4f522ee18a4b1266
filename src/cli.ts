// The small bundle, which starts first. Whatever it cannot parse goes to the full one.
import { parseQuickly } from './arguments/quick';
import { execute } from './execute';

const invocation = parseQuickly(process.argv.slice(2));
if (invocation) execute(() => invocation);
else void import('./cli-full');
