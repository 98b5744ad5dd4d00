// Runs several test files in one process. Loading MikroORM and warming it up costs most files more than their tests do,
// and files in one process can also share a seeded database. ava.together.config.js decides which files go together.
import { registerHooks } from 'node:module';
import ava from 'ava';

const declarations = [];
let prefix;

// AVA starts as soon as the first file has loaded, and refuses tests after that. So declarations wait in a list.
function test(title, ...rest) {
  const fullTitle = `${prefix} › ${title}`;
  // Serial, so that no test sees the mocks or the events of another file's test.
  declarations.push(() => ava.serial(fullTitle, ...rest));
}

function hook(declare) {
  return (implementation) => {
    const title = `hook of ${prefix}`;
    declarations.push(() => declare(title, implementation));
  };
}

/** What the files get when they import AVA. It lacks `beforeEach` and the like, which would reach other files' tests. */
export default Object.assign(test, {
  serial: test,
  before: hook(ava.serial.before),
  after: { always: hook(ava.after.always) },
});

/** Declares the tests of these files, which are paths from the project's root. */
export async function runTogether(files) {
  registerHooks({
    resolve: (specifier, context, next) => next(specifier === 'ava' ? import.meta.url : specifier, context),
  });
  for (const file of files) {
    prefix = file.replace(/^test\/|\.test\.ts$/g, '').replaceAll('/', ' › ');
    await import(new URL(`../../${file}`, import.meta.url));
  }
  for (const declare of declarations) declare();
}
