from django.db import models


class Sale(models.Model):
    org = models.BigIntegerField()
    note = models.TextField()
    price = models.TextField()
