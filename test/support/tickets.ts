/** Runs `work` on a fork in a transaction, gives its result, and rolls back. */
export async function undone(em, work) {
  const fork = em.fork();
  await fork.begin();
  try {
    return await work(fork);
  } finally {
    await fork.rollback();
  }
}

/** The values of the first column. */
export const column = async (em, sql) => (await em.execute(sql)).map((row) => Object.values(row)[0]);
