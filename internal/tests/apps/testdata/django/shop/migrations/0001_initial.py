from django.db import migrations, models


class Migration(migrations.Migration):
    operations = [
        migrations.CreateModel("Sale", [
            ("id", models.AutoField(primary_key=True)),
            ("org", models.IntegerField()),
            ("note", models.TextField()),
            ("cost", models.TextField()),
        ]),
    ]
