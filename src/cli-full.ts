// The full bundle: commander, and every command in a chunk of its own.
import { parseFully } from './arguments/full';
import { execute } from './execute';

execute(() => parseFully(process.argv.slice(2)));
