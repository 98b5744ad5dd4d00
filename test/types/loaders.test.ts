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
  new Subject({}, { user: 'ann', projectIds: [1] });`,
);
