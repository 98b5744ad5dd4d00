const SHARED_OPTIONS = `  --dir <folder>     Where query classes go (default: src/queries, or queries if there is no src)
  --force            Overwrite a file that exists
  -h, --help         Show this help`;

export const HELP = {
  siftscope: `Usage: siftscope <command> [options]

Commands:
  init               Write ApplicationQuery, the base class of the application's queries
  generate <Entity>  Write a query class for an entity

Options:
  -h, --help         Show this help, or that of a command
  -v, --version      Show the version`,

  init: `Usage: siftscope init [options]

Writes ApplicationQuery, the base class of the application's queries.

Options:
  --tenant <name>    The property that holds each row's tenant, such as company
${SHARED_OPTIONS}`,

  generate: `Usage: siftscope generate <Entity> [options]

Writes a query class for an entity.

Options:
  --filter <fields>  Fields that clients may filter by, with commas between them
  --sort <fields>    Fields that clients may sort by
  --test             Also write a test that calls verifyQuery; for a class that exists, only the test
  --from <file>      The file that exports the entity (default: found by its name)
${SHARED_OPTIONS}

Example:
  siftscope generate User --filter name,department.name --sort name`,
};
