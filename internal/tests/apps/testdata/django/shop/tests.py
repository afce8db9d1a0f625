from django.test import TestCase
from shop.models import Sale


class SaleTest(TestCase):
    def test_the_migrations_ran(self):
        Sale.objects.create(org=2**40, note="new", price="1")
        self.assertEqual(Sale.objects.filter(org=2**40).count(), 1)
