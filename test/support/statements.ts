/** The SQL that `action` sends, with its values in place. */
export async function statementsOf(em, action) {
  const logger = em.config.getLogger();
  const statements = [];
  logger.logQuery = ({ query, params = [] }) => statements.push(em.getPlatform().formatQuery(query, params));
  try {
    await action();
  } finally {
    delete logger.logQuery;
  }
  return statements;
}
