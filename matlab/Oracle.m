classdef Oracle < handle
    % ORACLE  The function f_s + f_n, with f_s smooth and f_n convex.
    %   ORACLE() is zero.
    %   ORACLE(F_S, F_N, GRAD_F_S, PROX_F_N) takes handles of x; the prox is of (x, lam).
    %   ORACLE(FN) takes a function whose FN(x) is a struct of the lazy handles
    %   f_s(), f_n(), grad_f_s() and prox_f_n(lam).
    %
    %   eval(x)                  loads those four as properties, and returns the oracle
    %   decompose()              returns them as functions of x
    %   scale(alpha)             multiplies the function by alpha
    %   add_prox(x_hat)          adds |x - x_hat|^2 / 2
    %   proxify(alpha, x_hat)    does both
    %   add_smooth_oracle(other) adds the smooth part of another oracle
    %   copy()                   returns an independent copy
    %
    %   See also SpectralOracle, CompModel.

    properties
        f_s
        f_n
        grad_f_s
        prox_f_n
        eval_point
        prod_fn = @(a, b) a(:)' * b(:)
        norm_fn = @(a) norm(a, 'fro')
    end

    properties (Hidden)
        % The struct of lazy handles at (X, x); x is the spectrum, or empty.
        evaluate
        is_spectral = false
        % The same function as terms of the library, until it is changed.
        built_in
    end

    methods

        function obj = Oracle(varargin)
            if nargin == 0
                varargin = {@(x) 0, @(x) 0, @(x) zeros(size(x)), @(x, lam) x};
            end
            if ~any(numel(varargin) == [1, 4]) || ~all(cellfun(@(f) isa(f, 'function_handle'), varargin))
                error('specopt:invalid', 'an oracle takes no, one or four function handles');
            elseif nargin == 1
                fn = varargin{1};
                obj.evaluate = @(X, x) fn(X);
            else
                [value, rest, slope, prox] = varargin{:};
                obj.evaluate = @(X, x) struct('f_s', @() value(X), 'f_n', @() rest(X), ...
                                              'grad_f_s', @() slope(X), 'prox_f_n', @(lam) prox(X, lam));
            end
        end

        function obj = eval(obj, x)
            obj.load_parts(x, []);
        end

        function [f_s, f_n, grad_f_s, prox_f_n] = decompose(obj)
            at = obj.evaluate;
            f_s = @(x) feval(getfield(at(x, []), 'f_s'));
            f_n = @(x) feval(getfield(at(x, []), 'f_n'));
            grad_f_s = @(x) feval(getfield(at(x, []), 'grad_f_s'));
            prox_f_n = @(x, lam) feval(getfield(at(x, []), 'prox_f_n'), lam);
        end

        function scale(obj, alpha)
            obj.amend({'f_s', 'f_n', 'grad_f_s', 'f1_s', 'f2_s', 'grad_f1_s', 'grad_f2_s', 'spectral_grad_f2_s'}, ...
                      @(old, X, x) @() alpha * old());
            obj.amend({'prox_f_n', 'spectral_prox_f_n'}, @(old, X, x) @(lam) old(alpha * lam));
        end

        function add_prox(obj, x_hat)
            obj.add_smooth_oracle(Oracle(@(x) norm(x - x_hat, 'fro')^2 / 2, @(x) 0, @(x) x - x_hat, @(x, lam) x));
        end

        function proxify(obj, alpha, x_hat)
            obj.scale(alpha);
            obj.add_prox(x_hat);
        end

        function add_smooth_oracle(obj, other)
            [value, ~, slope] = other.decompose();
            obj.amend({'f_s', 'f1_s'}, @(old, X, x) @() old() + value(X));
            obj.amend({'grad_f_s', 'grad_f1_s'}, @(old, X, x) @() old() + slope(X));
        end

        function other = copy(obj)
            other = feval(class(obj));
            for name = [properties(obj)', {'evaluate', 'is_spectral', 'built_in'}]
                other.(name{1}) = obj.(name{1});
            end
        end

    end

    methods (Hidden)

        function load_parts(obj, X, x)
            obj.eval_point = X;
            parts = feval(obj.evaluate, X, x);
            for name = fieldnames(parts)'
                if isprop(obj, name{1})
                    obj.(name{1}) = parts.(name{1});
                end
            end
        end

        function amend(obj, names, change)
            % Replaces each of the named handles by change(handle, X, x).
            at = obj.evaluate;
            obj.evaluate = @(X, x) Oracle.amended(at(X, x), names, change, X, x);
            obj.built_in = [];
        end

    end

    methods (Static, Hidden)

        function parts = amended(parts, names, change, X, x)
            for name = names(isfield(parts, names))
                parts.(name{1}) = change(parts.(name{1}), X, x);
            end
        end

    end
end
