package main

import (
	"testing"

	"github.com/sage/sage/mock"
)

func TestRecruit(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, mock.GraphQLSchema("schema.graphql"), mock.Resolve("Hero", "id", "7"))

	got, err := recruit(t.Context(), srv.Client(), "Storm")
	if err != nil || got != "Welcome, number 7." {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestRecruitWhenTheTeamIsFull(t *testing.T) {
	t.Parallel()
	srv := mock.NewServer(t, mock.GraphQLSchema("schema.graphql"),
		mock.Resolve("Mutation", "createHero", mock.Record{"__typename": "HeroLimitReached", "limit": 5}))

	got, err := recruit(t.Context(), srv.Client(), "Storm")
	if err != nil || got != "The team is full at 5." {
		t.Errorf("got %q, %v", got, err)
	}
}
