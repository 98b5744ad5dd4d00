import { snippetTests } from '../support/compiler.js';

const { compiles } = snippetTests(`
  import { Query } from 'siftscope';

  class Base extends Query<number[], { user: string }, { projectIds: number[] }> {}
`);

compiles(
  'a loader is typed by its attribute, which the constructor need not be given',
  `class Subject extends Base {
    static {
      this.loadAttribute('projectIds', async ({ user }) => [user.length]);
      this.loadAttribute('projectIds', () => [1]);
      this.query(({ projectIds }) => projectIds);
      // @ts-expect-error
      this.loadAttribute('projectIds', async () => ['1']);
      // @ts-expect-error
      this.loadAttribute('projects', async () => [1]);
    }
  }
  const loading = new Subject({}, { user: 'ann' }).loaded();
  same<typeof loading, Promise<Subject>>(true);
  new Subject({}, { user: 'ann', projectIds: [1] });
  // @ts-expect-error
  new Subject({}, { user: 'ann' }).loaded('projectIds');`,
);

compiles(
  'a subclass may have a method of its own called loaded, of any signature',
  `class Synchronous extends Base {
    override loaded(ids: number[], strict = false): boolean {
      return strict && ids.length > 0;
    }
  }
  class Generic extends Base {
    override async loaded<Row>(rows: Row[]): Promise<Row[]> {
      return rows;
    }
  }
  class Bare extends Base {
    override loaded(): string {
      return 'yes';
    }
  }
  const answer = new Synchronous({}, { user: 'ann' }).loaded([1]);
  same<typeof answer, boolean>(true);
  const rows = new Generic({}, { user: 'ann' }).loaded(['a']);
  same<typeof rows, Promise<string[]>>(true);
  Bare.query(({ projectIds }) => projectIds);`,
);
