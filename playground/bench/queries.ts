import { EntityQuery, field } from 'siftscope/mikro-orm';
import { Author, Book, Offer } from './entities.js';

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

export class AuthorQuery extends EntityQuery<Author> {
  static {
    this.entity(Author);
    this.filterBy(field.max('lastReview', 'reviews.writtenAt'));
    this.sortBy(field.count('reviewCount', 'reviews'));
  }
}

export class OfferQuery extends EntityQuery<Offer, { shop: number }> {
  static {
    this.entity(Offer);
    this.tenant('shop');
    this.filterBy('status', 'cents');
    this.sortBy('cents');
  }
}
