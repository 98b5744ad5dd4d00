import simpleRestProvider from 'ra-data-simple-rest';
import {
  Admin,
  DataTable,
  Edit,
  List,
  NumberInput,
  ReferenceField,
  ReferenceInput,
  Resource,
  SearchInput,
  SelectInput,
  Show,
  SimpleForm,
  SimpleShowLayout,
  TextField,
  TextInput,
} from 'react-admin';
import { createRoot } from 'react-dom/client';

const filters = [
  <SearchInput key="q" source="q" alwaysOn />,
  <SelectInput key="role" source="role" choices={['admin', 'manager', 'member']} alwaysOn />,
  <ReferenceInput key="department" source="departmentId" reference="departments" alwaysOn>
    <SelectInput label="Department" optionText="name" />
  </ReferenceInput>,
  <NumberInput key="salary" source="salary_gte" label="Salary from" alwaysOn />,
];

const Users = () => (
  <List filters={filters}>
    <DataTable bulkActionButtons={false} rowClick="show">
      <DataTable.Col source="name" />
      <DataTable.Col source="email" />
      <DataTable.Col source="role" />
      <DataTable.Col source="department.name" label="Department">
        <ReferenceField source="department" reference="departments" link={false} />
      </DataTable.Col>
      <DataTable.Col source="salary" align="right" />
    </DataTable>
  </List>
);

const User = () => (
  <Show>
    <SimpleShowLayout>
      <TextField source="name" />
      <TextField source="email" />
      <ReferenceField source="department" reference="departments" link={false} />
    </SimpleShowLayout>
  </Show>
);

// The playground's API only reads, so the form has no button to save.
const UserForm = () => (
  <Edit>
    <SimpleForm toolbar={false}>
      <TextInput source="name" />
      <TextInput source="email" />
    </SimpleForm>
  </Edit>
);

createRoot(document.getElementById('root')).render(
  <Admin dataProvider={simpleRestProvider('/api')} title="siftscope" disableTelemetry>
    <Resource name="users" list={Users} show={User} edit={UserForm} />
    <Resource name="departments" recordRepresentation="name" />
  </Admin>,
);
