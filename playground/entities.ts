import { defineEntity, p } from '@mikro-orm/sqlite';

export const ROLES = ['admin', 'manager', 'member'] as const;

export interface Profile {
  address?: { city: string };
  remote: boolean;
}

export const CompanySchema = defineEntity({
  name: 'Company',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    active: p.boolean(),
    departments: () => p.oneToMany(Department).mappedBy('company'),
    users: () => p.oneToMany(User).mappedBy('company'),
  },
});
export class Company extends CompanySchema.class {}
CompanySchema.setClass(Company);

export const DepartmentSchema = defineEntity({
  name: 'Department',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    company: () => p.manyToOne(Company),
    users: () => p.oneToMany(User).mappedBy('department'),
  },
});
export class Department extends DepartmentSchema.class {}
DepartmentSchema.setClass(Department);

export const UserSchema = defineEntity({
  name: 'User',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    email: p.string(),
    role: p.enum(ROLES),
    active: p.boolean(),
    salary: p.decimal().precision(10).scale(2),
    createdAt: p.datetime(),
    profile: p.json<Profile>().nullable(),
    company: () => p.manyToOne(Company),
    department: () => p.manyToOne(Department).nullable(),
    projects: () => p.manyToMany(Project).inversedBy('users'),
  },
});
export class User extends UserSchema.class {}
UserSchema.setClass(User);

export const ProjectSchema = defineEntity({
  name: 'Project',
  properties: {
    id: p.integer().primary(),
    name: p.string(),
    archived: p.boolean(),
    company: () => p.manyToOne(Company),
    users: () => p.manyToMany(User).mappedBy('projects'),
  },
});
export class Project extends ProjectSchema.class {}
ProjectSchema.setClass(Project);

export const entities = [CompanySchema, DepartmentSchema, UserSchema, ProjectSchema];
