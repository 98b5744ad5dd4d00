import { defineEntity, p } from '@mikro-orm/core';

export const Event = defineEntity({
  name: 'Event',
  properties: { id: p.integer().primary(), name: p.string(), amount: p.integer() },
});
