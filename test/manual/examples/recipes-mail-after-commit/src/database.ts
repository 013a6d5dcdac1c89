export * from '../../support/database.js';
