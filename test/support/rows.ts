export const idsOf = (rows) => rows.map(({ id }) => id);
