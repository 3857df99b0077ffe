package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/sage/sage"
)

//go:generate go run github.com/sage/sage/cmd/sage gen --schema schema.graphql -o api.go ops.graphql

// recruit adds a hero to the team, and returns what to tell the user.
func recruit(ctx context.Context, client *sage.Client, name string) (string, error) {
	data, err := CreateHero(HeroInput{Name: name}).Do(ctx, client)
	if full, ok := errors.AsType[*HeroLimitReached](err); ok {
		return fmt.Sprintf("The team is full at %d.", full.Limit), nil
	}
	if err != nil {
		return "", err
	}
	return "Welcome, number " + data.CreateHero.CreateHeroSuccess.Hero.ID + ".", nil
}
