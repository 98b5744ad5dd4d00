import { EntityQuery } from 'siftscope/mikro-orm';
import { Book } from './entities.js';

export class BookQuery extends EntityQuery<Book> {
  static {
    this.entity(Book);
    this.filterBy(
      'id',
      'title',
      'status',
      'year',
      'pages',
      'price',
      'author',
      'author.name',
      'author.country',
      'tags.name',
    );
    this.sortBy('price', 'title');
    this.sifter('modern', (sift) => sift.query(() => ({ year: { $gte: 1950 } })));
  }
}
